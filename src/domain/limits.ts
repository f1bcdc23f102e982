const MEBIBYTE = 1024 * 1024;

export const LIMITS = {
  /** Leaves room for instructions and a replay within the 1,048,576 characters that Codex accepts. */
  promptCharacters: 800_000,
  replayCharacters: 200_000,
  imageBytes: 5 * MEBIBYTE,
  imagesPerPrompt: 20,
  agentOutputCharacters: 16 * MEBIBYTE,
  /** Of one message or thought. */
  passageCharacters: MEBIBYTE,
  /** Of a tool call's output or diff: what is kept, and what its entry holds. */
  toolOutputCharacters: MEBIBYTE,
  toolExcerptCharacters: 4000,
  diffBytes: 32 * MEBIBYTE,
  /** How much of a diff a commit-message or review prompt carries. */
  promptDiffBytes: 120_000,
  commandOutputCharacters: 256 * 1024,
} as const;
