import { closest } from '../../apps/fields.ts';

const MAX_GUESSES = 20;

/** As `closest`, for the first few calls. A guess costs too much for each of an app's thousands of wrong names. */
export function createGuesser(): typeof closest {
  let guesses = 0;
  return (name, known) => (++guesses > MAX_GUESSES ? undefined : closest(name, known));
}

export const capitalized = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);

/** "Job title" for `jobTitle`, and "In progress" for `IN_PROGRESS`. */
export const labelFor = (name: string): string =>
  capitalized(
    name
      .replace(/(?<=[a-z\d])(?=[A-Z])/g, ' ')
      .replaceAll('_', ' ')
      .toLowerCase(),
  );
