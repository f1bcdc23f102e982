CREATE TABLE project (
  id INTEGER PRIMARY KEY,
  path TEXT NOT NULL,
  git_dir TEXT NOT NULL UNIQUE,
  settings TEXT NOT NULL DEFAULT '{}',
  last_used INTEGER NOT NULL
) STRICT;

CREATE TABLE session (
  id TEXT PRIMARY KEY,
  project_id INTEGER NOT NULL REFERENCES project (id),
  status TEXT NOT NULL,
  closed INTEGER NOT NULL AS (status IN ('Done', 'Canceled')),
  race TEXT,
  -- The remaining fields of SessionRecord, as JSON.
  state TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  updated_at INTEGER NOT NULL,
  deleted_at INTEGER
) STRICT;
CREATE INDEX session_by_project ON session (closed, project_id, deleted_at, updated_at);
CREATE INDEX session_by_race ON session (race) WHERE race IS NOT NULL;

CREATE TABLE operation (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  kind TEXT NOT NULL,
  status TEXT NOT NULL CHECK (status IN ('staged', 'queued', 'running', 'done', 'failed', 'canceled')),
  payload TEXT NOT NULL,
  -- How far a running operation has come, for recovery.
  progress TEXT NOT NULL DEFAULT '{}',
  cancel_requested INTEGER NOT NULL DEFAULT 0,
  error TEXT,
  created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX operation_by_session ON operation (session_id, status);
CREATE INDEX operation_by_status ON operation (status);

CREATE TABLE entry (
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  id INTEGER NOT NULL,
  kind TEXT NOT NULL,
  turn INTEGER,
  state TEXT CHECK (state IN ('undone', 'unsent')),
  -- The snapshot that the rewind which undid this entry saved.
  undone_by INTEGER,
  text TEXT NOT NULL,
  UNIQUE (session_id, id)
) STRICT;

CREATE TABLE turn (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  number INTEGER NOT NULL,
  prompt TEXT NOT NULL,
  first_entry INTEGER NOT NULL,
  start_commit TEXT,
  checkpoint TEXT,
  UNIQUE (session_id, number)
) STRICT;

CREATE TABLE usage (
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  model TEXT NOT NULL,
  purpose TEXT NOT NULL CHECK (purpose IN ('turn', 'utility')),
  input INTEGER NOT NULL,
  output INTEGER NOT NULL,
  cost REAL,
  worked_ms INTEGER NOT NULL,
  PRIMARY KEY (session_id, model, purpose)
) STRICT, WITHOUT ROWID;

CREATE TABLE snapshot (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  reason TEXT NOT NULL,
  ref TEXT NOT NULL,
  checkpoint TEXT NOT NULL,
  last_entry INTEGER NOT NULL,
  created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX snapshot_by_session ON snapshot (session_id);

CREATE TABLE comment (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  session_id TEXT NOT NULL REFERENCES session (id) ON DELETE CASCADE,
  path TEXT NOT NULL,
  line INTEGER NOT NULL,
  end_line INTEGER NOT NULL,
  text TEXT NOT NULL,
  code TEXT NOT NULL,
  removed INTEGER NOT NULL
) STRICT;
CREATE INDEX comment_by_session ON comment (session_id);

-- Answers that can be fetched again, and things that were said once.
CREATE TABLE memo (
  key TEXT PRIMARY KEY,
  value TEXT NOT NULL,
  updated_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
