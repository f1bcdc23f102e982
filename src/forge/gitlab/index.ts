import type { Forge } from '../contract.ts';
import * as ci from './ci.ts';
import * as items from './items.ts';
import * as merging from './merging.ts';
import * as requests from './requests.ts';
import * as threads from './threads.ts';

export const gitlab: Forge = { ...requests, ...merging, ...ci, ...threads, ...items };
