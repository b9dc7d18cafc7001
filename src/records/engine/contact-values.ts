// Emails, links and phone numbers are stored in one spelling, so that a unique field catches the others.

import { type CountryCode, isSupportedCountry, parsePhoneNumberFromString } from 'libphonenumber-js';
import { asRecord } from '../../apps/fields.ts';
import { badInput, shown } from '../errors.ts';
import type { Column } from '../model/model.ts';
import { invalidValue, textValue } from './scalars.ts';

export interface Phone {
  number: string;
  countryCode: string;
  callingCode: string;
}

const MAX_PHONES = 50;

function normalizedLink({ field }: Column, text: string): string {
  const link = text.trim();
  const hasScheme = /^[a-z][a-z\d+.-]*:\/\//i.test(link);
  if (field.settings?.type === 'domain') return URL.parse(hasScheme ? link : `https://${link}`)?.hostname || link;
  const lowered = link.replace(/^https?:\/\/[^/?#@]*(?![^/?#])/i, (origin) => origin.toLowerCase());
  return lowered.endsWith('/') ? lowered.slice(0, -1) : lowered;
}

/** Filters use this too, so that a value finds the record that it was written to. */
export function normalizedText(column: Column, text: string): string {
  if (column.part === 'primaryEmail') return text.trim().toLowerCase();
  return column.part === 'primaryLinkUrl' ? normalizedLink(column, text) : text;
}

export function normalizedPhone(path: string, { number, countryCode, callingCode }: Phone): Phone {
  if (countryCode !== '' && !isSupportedCountry(countryCode))
    throw badInput(`Invalid country code ${shown(countryCode)} for field "${path}".`);
  if (callingCode !== '' && !/^\+?\d{1,3}$/.test(callingCode))
    throw badInput(`Invalid calling code ${shown(callingCode)} for field "${path}".`);
  if (number === '') return { number, countryCode, callingCode };

  const digits = callingCode.replace('+', '');
  const defaults = {
    defaultCountry: (countryCode || undefined) as CountryCode,
    defaultCallingCode: digits || undefined,
  };
  let parsed: ReturnType<typeof parsePhoneNumberFromString>;
  try {
    parsed = parsePhoneNumberFromString(number, defaults);
  } catch {
    throw badInput(`Invalid calling code ${shown(callingCode)} for field "${path}".`);
  }
  if (!parsed) {
    throw badInput(
      `Provided phone number is invalid: ${shown(number)} for field "${path}". Start it with + and the calling code, or give a country code.`,
    );
  }
  if (digits !== '' && digits !== parsed.countryCallingCode)
    throw badInput(`Provided and inferred calling code are conflicting: ${shown(number)} for field "${path}".`);
  return {
    number: parsed.nationalNumber,
    countryCode: countryCode || (parsed.country ?? ''),
    callingCode: `+${parsed.countryCallingCode}`,
  };
}

function parsedList(column: Column, value: unknown): unknown[] {
  let list = value;
  try {
    // Twenty also takes these lists as JSON text, and apps send them so.
    if (typeof value === 'string') list = JSON.parse(value);
  } catch {}
  if (!Array.isArray(list)) throw invalidValue(column, value, 'a list');
  return list;
}

/** `additionalEmails`, `secondaryLinks` or `additionalPhones`. */
export function contactList(column: Column, value: unknown): unknown[] {
  const list = parsedList(column, value);
  if (column.part === 'additionalEmails') return list.map((email) => textValue(column, email).trim().toLowerCase());

  const isLinks = column.part === 'secondaryLinks';
  if (!isLinks && list.length > MAX_PHONES) throw invalidValue(column, value, `at most ${MAX_PHONES} numbers`);
  return list.map((item) => {
    const given = asRecord(item);
    if (!given) throw invalidValue(column, item, isLinks ? '{label, url}' : '{number, countryCode, callingCode}');
    const text = (key: string): string => textValue(column, given[key] ?? '');
    if (isLinks) return { label: text('label'), url: normalizedLink(column, text('url')) };
    const phone = { number: text('number'), countryCode: text('countryCode'), callingCode: text('callingCode') };
    return normalizedPhone(column.path, phone);
  });
}
