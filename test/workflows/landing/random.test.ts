import { test } from 'vitest';
import { puppetWorld } from '../../support/world.ts';
import { FILES, randomLanding, STYLES } from './random-landing.ts';

const SEEDS = Number(process.env.LANDING_SEEDS ?? STYLES.length);

test.each(Array.from({ length: SEEDS }, (_, index) => [index + 1, ...STYLES[index % STYLES.length]]))(
  'what lands is what was shown, with seed %i, %s commits and a %s',
  async (seed, ...styles) => randomLanding(await puppetWorld({ files: FILES }), seed, styles),
);
