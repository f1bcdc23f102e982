// A session's model and mode. An agent offers each as a config option, in an older way of its own, or both.
import * as z from 'zod';
import type { ModelInfo } from '../contract.ts';
import type { Rpc } from '../rpc.ts';
import type { SessionState } from './messages.ts';

export interface Choice {
  current: string;
  available: ModelInfo[];
  /** Set for a config option. */
  configId?: string;
}

type Option = NonNullable<SessionState['configOptions']>[number];

const info = (id: string, { name = '', description = '' }): ModelInfo => ({
  id,
  name: name || id,
  description: description || undefined,
});

export function optionChoice(option: Option | undefined): Choice | undefined {
  const available = option?.options.map((each) => info(each.value, each)) ?? [];
  return option && { current: option.currentValue, available, configId: option.id };
}

/** The option comes first: with `session/set_model`, Qwen Code writes the choice into the user's settings. */
export function modelChoice({ models, configOptions }: SessionState): Choice | undefined {
  const option = optionChoice(configOptions?.find(({ category }) => category === 'model'));
  const available = models?.availableModels.map((each) => info(each.modelId, each)) ?? [];
  return option ?? (models && { current: models.currentModelId, available });
}

export function modeChoice({ modes, configOptions }: SessionState): Choice | undefined {
  if (!modes?.availableModes.length) return optionChoice(configOptions?.find(({ category }) => category === 'mode'));
  return { current: modes.currentModeId, available: modes.availableModes.map(({ id }) => info(id, {})) };
}

export async function choose(
  rpc: Rpc,
  sessionId: string,
  what: 'model' | 'mode',
  choice: Choice,
  value: string,
): Promise<void> {
  const { configId } = choice;
  if (configId) await rpc.call('session/set_config_option', { sessionId, configId, value }, z.unknown());
  else await rpc.call(`session/set_${what}`, { sessionId, [`${what}Id`]: value }, z.unknown());
  choice.current = value;
}
