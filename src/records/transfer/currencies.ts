import { CellError, type Warn } from './findings.ts';

const DOLLARS = ['USD', 'CAD', 'AUD', 'NZD', 'SGD', 'HKD', 'TWD', 'MXN', 'ARS', 'CLP', 'COP'];
const CROWNS = ['SEK', 'NOK', 'DKK', 'ISK'];

const SIGNS = new Map<string, string[]>([
  ...Object.entries({ $: DOLLARS, '¥': ['JPY', 'CNY'], 'kr.': CROWNS, kr: CROWNS }),
  ...Object.entries({
    ...{ '€': 'EUR', '£': 'GBP', '₹': 'INR', '₩': 'KRW', '₽': 'RUB', '₺': 'TRY', '₪': 'ILS', '₴': 'UAH' },
    ...{ '₫': 'VND', '₱': 'PHP', '฿': 'THB', '₦': 'NGN', zł: 'PLN', Kč: 'CZK', Ft: 'HUF', 'Fr.': 'CHF', 円: 'JPY' },
    ...{ US$: 'USD', CA$: 'CAD', C$: 'CAD', A$: 'AUD', AU$: 'AUD', NZ$: 'NZD', HK$: 'HKD', S$: 'SGD', R$: 'BRL' },
  }).map(([sign, code]): [string, string[]] => [sign, [code]]),
]);

const CODES = new Set(Intl.supportedValuesOf('currency'));

/** Also matches three capitals that are no currency's code. */
export const CURRENCY_PATTERN = [...SIGNS.keys()]
  .map((sign) => sign.replace(/[$.]/g, '\\$&'))
  .join('|')
  .concat('|[A-Z]{3}');

export const isCurrency = (sign: string): boolean => SIGNS.has(sign) || CODES.has(sign);

/**
 * The code for a sign or code that stood beside an amount. `stated` is the row's own code, which must agree with it.
 * `preferred` codes choose among the currencies that share a sign.
 */
export function currencyFor(sign: string, stated: unknown, preferred: unknown[], warn: Warn): string {
  const codes = SIGNS.get(sign) ?? [sign];
  if (typeof stated === 'string') {
    if (codes.includes(stated)) return stated;
    throw new CellError(`The amount is in ${sign}, but the row's currency is ${stated}.`);
  }
  const chosen = codes.length === 1 ? codes[0] : preferred.find((code) => codes.includes(code as string));
  if (chosen) return chosen as string;
  if (sign !== '$') throw new CellError(`${sign} can be any of ${codes.join(', ')}.`, 'currency');
  warn('$ was read as USD.', 'currency');
  return 'USD';
}
