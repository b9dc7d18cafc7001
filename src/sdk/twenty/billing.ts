// logicfn has no billing, so these answer as a Twenty server does on which billing is turned off.

export async function chargeCredits(_charge: object): Promise<void> {}

export async function getCreditAvailability(): Promise<{ hasAvailableCredits: true }> {
  return { hasAvailableCredits: true };
}
