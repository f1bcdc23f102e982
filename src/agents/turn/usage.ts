import type { Usage } from '../../domain/session.ts';

export const isCount = (amount: number): boolean => amount >= 0 && amount < 1e12;
const counted = (amount: number): number => (isCount(amount) ? amount : 0);

/** A figure that no request can have spent counts as none, so that it cannot undo or use up a budget. */
export function plausible({ input, output, cost }: Usage): Usage {
  return { input: counted(input), output: counted(output), cost: cost && counted(cost) };
}
