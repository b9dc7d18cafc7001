// The identifiers that more than one file names. They must never change: records are kept by them, and not by names.

export const SIGNUP_OBJECT = '8cc57e30-884d-4d91-8b03-409c9ceb35ce';
export const SIGNUP_PERSON_FIELD = 'e8eac4d6-6647-4a3d-af58-f3ecc3d4b0fb';
export const PERSON_SIGNUPS_FIELD = '34e03688-7a13-4f1d-9bc9-bbc17ce0a8a1';
