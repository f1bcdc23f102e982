import { Comments } from './comments.ts';
import { Sql } from './database.ts';
import { Memos } from './memos.ts';
import { Operations } from './operations.ts';
import { Projects } from './projects.ts';
import { Sessions } from './sessions.ts';
import { Snapshots } from './snapshots.ts';
import { Transcripts } from './transcripts.ts';
import { Turns } from './turns.ts';
import { UsageLedger } from './usage.ts';

export interface Store {
  projects: Projects;
  sessions: Sessions;
  operations: Operations;
  transcripts: Transcripts;
  turns: Turns;
  usage: UsageLedger;
  snapshots: Snapshots;
  comments: Comments;
  memos: Memos;
  transaction<Result>(body: () => Result): Result;
  close(): void;
}

export function openStore(path: string): Store {
  const sql = new Sql(path);
  return {
    projects: new Projects(sql),
    sessions: new Sessions(sql),
    operations: new Operations(sql),
    transcripts: new Transcripts(sql),
    turns: new Turns(sql),
    usage: new UsageLedger(sql),
    snapshots: new Snapshots(sql),
    comments: new Comments(sql),
    memos: new Memos(sql),
    transaction: (body) => sql.transaction(body),
    close: () => sql.close(),
  };
}
