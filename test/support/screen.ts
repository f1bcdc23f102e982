// What a terminal would show, kept from the redraw events of Neovim's UI protocol.
export function createScreen() {
  let cells = [];
  const blank = (width, height) => Array.from({ length: height }, () => Array(width).fill([' ', 0]));
  const screen = {
    /** Rows of [text, highlight id], as of the last complete redraw. */
    cells,
    /** By highlight id: RGB attributes, and `groups`, the names that they came from. */
    highlights: { 0: { groups: [] } },
    colors: {},
    cursor: [0, 0],
    lines: () => screen.cells.map((row) => row.map(([text]) => text).join('')).map((line) => line.trimEnd()),
    apply(events) {
      for (const [name, ...calls] of events) for (const args of calls) handlers[name]?.(...args);
    },
  };
  const handlers = {
    grid_resize: (_, width, height) => (cells = blank(width, height)),
    grid_clear: () => (cells = blank(cells[0].length, cells.length)),
    grid_cursor_goto: (_, row, column) => (screen.cursor = [row, column]),
    default_colors_set: (foreground, background) => (screen.colors = { foreground, background }),
    hl_attr_define(id, rgb, _, info) {
      screen.highlights[id] = { ...rgb, groups: info.map((each) => each.hi_name) };
    },
    grid_line(_, row, column, runs) {
      let highlight = 0;
      for (const [text, id = highlight, repeat = 1] of runs) {
        highlight = id;
        for (let count = 0; count < repeat; count++) cells[row][column++] = [text, id];
      }
    },
    grid_scroll(_, top, bottom, left, right, rows) {
      const before = cells.map((row) => [...row]);
      for (let row = Math.max(top, top - rows); row < Math.min(bottom, bottom - rows); row++) {
        cells[row].splice(left, right - left, ...before[row + rows].slice(left, right));
      }
    },
    flush: () => (screen.cells = cells.map((row) => [...row])),
  };
  return screen;
}
