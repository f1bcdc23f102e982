// The model's side of the puppet agent: a request and a step, as plain JSON.
export const setup = ({ url }) => ({ PUPPET_URL: new URL('/puppet', url).href });
export const matches = (req) => req.url === '/puppet';
export const parse = (_req, body) => JSON.parse(body.toString());
export const reply = (res, _request, step) => void res.end(JSON.stringify(step));
