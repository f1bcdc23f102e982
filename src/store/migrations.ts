import initial from '../../migrations/0001_initial.sql?raw';

/** In order. A database's `user_version` is the number of these that it has had. */
export const MIGRATIONS = [initial];
