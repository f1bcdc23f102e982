import { modelsNamed, type Backend } from '../backend.ts';
import { OWN_MODEL } from './own-model.ts';

export function acpBackend(name: string): Backend {
  return {
    name,
    label: name,
    login: "follow that agent's own instructions",
    defaults: { smart: OWN_MODEL, fast: OWN_MODEL },
    fallbackModels: modelsNamed(OWN_MODEL),
    settingsPaths: [],
    instructionFiles: [],
    forgetsUnanswered: true,
    load: async () => (await import('./driver.ts')).acpDriver(),
  };
}
