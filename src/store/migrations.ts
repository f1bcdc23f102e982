import initial from '../../migrations/0001_initial.sql?raw';
import liveTurns from '../../migrations/0002_live_turns.sql?raw';

/** In order. A database's `user_version` is the number of these that it has had. */
export const MIGRATIONS = [initial, liveTurns];
