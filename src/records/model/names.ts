export const capitalized = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);

/** "Job title" for `jobTitle`, and "In progress" for `IN_PROGRESS`. */
export const labelFor = (name: string): string =>
  capitalized(
    name
      .replace(/(?<=[a-z\d])(?=[A-Z])/g, ' ')
      .replaceAll('_', ' ')
      .toLowerCase(),
  );
