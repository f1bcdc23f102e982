// Draws a screen's cells as SVG.
const [CELL_WIDTH, CELL_HEIGHT, MARGIN] = [8.4, 17, 12];
const FONT = 'ui-monospace, SFMono-Regular, Menlo, Consolas, DejaVu Sans Mono, monospace';

const hex = (color) => `#${color.toString(16).padStart(6, '0')}`;
const escapeXml = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const x = (column) => (MARGIN + column * CELL_WIDTH).toFixed(1);

/** Neighbouring cells with one highlight. A word starts a run, as some renderers read only a text's first position. */
function runsOf(cells) {
  const runs = [];
  for (const [column, [text, id]] of cells.entries()) {
    const startsWord = text !== ' ' && cells[column - 1]?.[0] === ' ';
    if (runs.at(-1)?.id !== id || startsWord) runs.push({ id, column, cells: [] });
    runs.at(-1).cells.push({ text, column });
  }
  return runs;
}

export function toSvg({ cells, highlights, colors }) {
  const [boxes, texts] = [[], []];
  for (const [row, line] of cells.entries()) {
    const top = MARGIN + row * CELL_HEIGHT;
    for (const run of runsOf(line)) {
      const style = { ...colors, ...highlights[run.id] };
      const [ink, paper] = style.reverse ? [style.background, style.foreground] : [style.foreground, style.background];
      const size = `width="${(run.cells.length * CELL_WIDTH).toFixed(1)}" height="${CELL_HEIGHT}"`;
      if (paper !== colors.background)
        boxes.push(`<rect x="${x(run.column)}" y="${top}" ${size} fill="${hex(paper)}"/>`);
      // Each character is placed by itself, so that the columns line up in any font.
      const inked = run.cells.filter(({ text }) => text.trim());
      if (inked.length === 0) continue;
      const place = `x="${inked.map(({ column }) => x(column)).join(' ')}" y="${top + 13}"`;
      const content = escapeXml(inked.map(({ text }) => text).join(''));
      texts.push(`<text ${place} fill="${hex(ink)}"${style.bold ? ' font-weight="bold"' : ''}>${content}</text>`);
    }
  }
  const [width, height] = [Math.ceil(cells[0].length * CELL_WIDTH), cells.length * CELL_HEIGHT].map(
    (n) => n + 2 * MARGIN,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    '<title>The sidebar of sessions beside a running turn, in Neovim</title>',
    `<rect width="${width}" height="${height}" rx="8" fill="${hex(colors.background)}"/>`,
    `<g shape-rendering="crispEdges">\n${boxes.join('\n')}\n</g>`,
    `<g font-family="${FONT}" font-size="14" font-variant-ligatures="none">\n${texts.join('\n')}\n</g>`,
    '</svg>\n',
  ].join('\n');
}
