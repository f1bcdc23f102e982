import type { Size } from './session.ts';

const UP_TO: [number, Size][] = [
  [10, 'XS'],
  [30, 'S'],
  [80, 'M'],
  [200, 'L'],
  [500, 'XL'],
];

export function sizeOf(changedLines: number): Size {
  return UP_TO.find(([most]) => changedLines <= most)?.[1] ?? 'XXL';
}
