import { messageOf } from '../domain/errors.ts';
import { oneLine, plural } from '../domain/text.ts';
import { responseSchema, type AgentResponse } from './response.ts';

export type Parsed = { response: AgentResponse } | { diagnostics: string[] };

const FIELDS = ['answer', 'questions', 'summary'];
const SHOWN = 8;
// Far beyond any response. Building and checking millions of values would stall the host.
const MAX_VALUES = 10_000;

/** Accepts one response object at the very end of `raw`, with any prose before it. */
export function parseResponse(raw: string): Parsed {
  const text = raw.trim();
  const parsed = parseEnding(text);
  if ('response' in parsed) return parsed;
  return { diagnostics: [...parsed.diagnostics, `Size: ${plural(raw.length, 'character')}.`] };
}

function parseEnding(text: string): Parsed {
  if (text === '') return { diagnostics: ['The response is blank.'] };
  const start = finalObjectStart(text);
  if (start === undefined) return { diagnostics: explainMissingObject(text) };
  const parsed = parseObject(text.slice(start));
  if (!('response' in parsed)) return parsed;

  const prose = text.slice(0, start).trimEnd();
  if (/^[{[]\s*["{[]/.test(prose) && /[:,[]$/.test(prose)) {
    return { diagnostics: ['The final object is part of a larger JSON value that never ends.'] };
  }
  const earlier = finalObjectStart(prose);
  if (earlier !== undefined && 'response' in parseObject(prose.slice(earlier))) {
    return { diagnostics: ['There is more than one response object.'] };
  }
  return parsed;
}

/** Reads backwards, once, so that braces and quotes in the prose cannot mislead or slow it. */
function finalObjectStart(text: string): number | undefined {
  if (!text.endsWith('}')) return undefined;
  let depth = 0;
  let values = 0;
  let inString = false;
  for (let index = text.length - 1; index >= 0 && depth + values <= MAX_VALUES; index--) {
    const character = text[index];
    if (character === '"' && !isEscaped(text, index)) inString = !inString;
    else if (inString) continue;
    else if (character === ',') values++;
    else if (character === '}' || character === ']') depth++;
    else if ((character === '{' || character === '[') && --depth === 0) return index;
  }
  return undefined;
}

function isEscaped(text: string, index: number): boolean {
  let start = index;
  while (text[start - 1] === '\\') start--;
  return (index - start) % 2 === 1;
}

function parseObject(json: string): Parsed {
  let value: object;
  try {
    value = JSON.parse(json);
  } catch (error) {
    return { diagnostics: [`The final object is not valid JSON: ${oneLine(messageOf(error), 200)}`] };
  }
  const keys = Object.keys(value);
  if (!FIELDS.some((field) => keys.includes(field))) {
    return { diagnostics: [`The final object has none of ${FIELDS.join(', ')}.`, describeKeys(keys)] };
  }
  const { data, error } = responseSchema.safeParse(value);
  if (error) {
    const issues = error.issues.slice(0, SHOWN).map(({ path, message }) => `${path.join('.')}: ${message}.`);
    return { diagnostics: [...issues, describeKeys(keys)] };
  }
  const questions = data.questions.filter((question) => question.text.trim() !== '');
  return { response: { answer: data.answer, questions, ...(data.summary && { summary: data.summary }) } };
}

function explainMissingObject(text: string): string[] {
  if (!text.includes('{')) return ['There is no JSON object in it.'];
  const end = text.lastIndexOf('}') + 1;
  if (finalObjectStart(text.slice(0, end)) === undefined) {
    return [`It does not end with a complete JSON object of at most ${MAX_VALUES} values.`];
  }
  return [`Text follows the last object, from position ${end}: ${oneLine(text.slice(end), 60)}`];
}

function describeKeys(keys: string[]): string {
  const shown = keys.slice(0, SHOWN).map((key) => oneLine(key, 40));
  return `Top-level keys: ${shown.join(', ') || 'none'}${keys.length > SHOWN ? ', …' : '.'}`;
}
