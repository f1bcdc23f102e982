-- The remaining fields of Entry, as JSON.
ALTER TABLE entry ADD COLUMN extra TEXT;
-- A tool call's output and diff, as JSON, where `extra` has only an excerpt. Last, so that no other read touches it.
ALTER TABLE entry ADD COLUMN output TEXT;
