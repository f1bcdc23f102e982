import { answer } from '../../test/support/script.ts';
import { medians, ms, now, times } from '../measure.ts';

export async function reply(lab) {
  const world = await lab.world({ clis: ['claude', 'codex'] });
  const toModel = async (model) => {
    const { id } = await world.run('hello', { model });
    // The title's own CLI must be gone before the first measurement.
    await world.waitFor(id, ({ utility_tokens }) => utility_tokens.input > 0);
    return async (round) => {
      const prompt = `${model} ${round}.`;
      const requested = new Promise((resolve) => world.script.turn(prompt, () => (resolve(now()), answer('Done.'))));
      const began = now();
      await world.act('reply', id, { prompt });
      return (await requested) - began;
    };
  };
  const [claude, codex] = await medians(11, await toModel('claude/opus'), await toModel('codex/gpt-6.3-astra'));
  const measured = `${ms(claude)}, ${times(claude, codex)}`;
  return [
    ["A reply to Claude, to the model's request", measured, `to Codex: ${ms(codex)}`, '≤ 2×', claude <= 2 * codex],
  ];
}
