// Values from a forge that reach git or a browser.
import * as z from 'zod';

export const webUrl = () => z.url({ protocol: /^https?$/ });
export const commitId = () => z.string().regex(/^[\da-f]{40,64}$/);
