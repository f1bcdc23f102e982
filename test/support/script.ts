// Tells the scripted model what to do:
//   world.script.turn('add a greeting', write('hello.txt', 'hi\n'), answer('Added it.'));
// A rule applies to requests whose own text (not a replay) matches. Each tool result moves on one step.
// A step may be a function of the request, and may be async. The newest matching rule wins.

export const write = (path, content) => ({ write: { path, content } });
export const shell = (command) => ({ shell: command });
export const answer = (text, rest = {}) => ({ final: { answer: text, questions: [], summary: null, ...rest } });
export const ask = (...questions) => answer('', { questions: questions.map((each) => ({ options: [], ...each })) });

/** A step that holds the model until `open()`; `reached` resolves once the agent waits there. */
export function gate(step = answer('Done.')) {
  let open, arrive;
  const opened = new Promise((resolve) => (open = resolve));
  const reached = new Promise((resolve) => (arrive = resolve));
  const hold = async (request) => {
    arrive(request);
    await opened;
    return step;
  };
  return Object.assign(hold, { open: () => open(), reached });
}

// The first line of each prompt in templates/tasks/ that the host sends by itself.
const HEADINGS = {
  title: '## Name a coding session',
  commit: '## Write a commit message',
  review: '## Review a change',
  conflict: '## Resolve conflicts',
  hook: '## Mend what a commit hook rejected',
  check: '## Mend a failing check',
  repair: '## Send your response again',
};
// A blank title or commit message makes the host fall back to the session's first prompt.
const DEFAULTS = {
  title: answer(''),
  commit: answer(''),
  review: answer('No findings.'),
  repair: { text: 'Still no object.' },
};

export function createScript() {
  const rules = [];
  const requests = [];
  const on = (purpose, match, ...steps) => void rules.unshift({ purpose, match, steps });
  const matches = (match, text) => (typeof match === 'string' ? text.includes(match) : match.test(text));

  async function decide(request) {
    const text = request.prompt.split(/^---\n+# Request\n+/m).at(-1);
    const purpose = Object.keys(HEADINGS).find((name) => text.startsWith(HEADINGS[name])) ?? 'turn';
    const seen = { ...request, text, purpose };
    requests.push(seen);
    const rule = rules.find((each) => each.purpose === purpose && matches(each.match, text));
    const steps = rule?.steps ?? [DEFAULTS[purpose] ?? answer('Done.')];
    const step = steps[Math.min(request.toolResults.length, steps.length - 1)];
    return typeof step === 'function' ? step(seen) : step;
  }

  return {
    decide,
    /** `purpose` is 'turn' or a key of HEADINGS; `match` is a substring ('' for any) or a RegExp. */
    on,
    turn: (match, ...steps) => on('turn', match, ...steps),
    /** The model requests so far, with `text` and `purpose` added. */
    requests: (purpose = 'turn') => requests.filter((request) => request.purpose === purpose),
  };
}
