/** Text without case, accents, spaces and punctuation, so that "Job title" and `jobTitle` are the same. */
export const fold = (text: string): string =>
  text
    .slice(0, 500)
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
