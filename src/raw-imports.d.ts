// Templates and migrations are bundled as text, so that updating the plugin cannot change a running host.
declare module '*?raw' {
  const text: string;
  export default text;
}
