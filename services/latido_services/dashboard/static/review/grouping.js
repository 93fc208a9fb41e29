// Finds which of the chosen files make one recording, so that they are sent together.

const HEADER_BYTES = 1_000_000;
const ANNOTATIONS = [".atr", ".qrs", ".ari"];

export function stem(name) {
  return name.replace(/\.[^.]*$/, "");
}

/** The names that a WFDB header may be read with: its signals, its segments and its annotations. */
async function companionsOf(header) {
  const text = (await header.slice(0, HEADER_BYTES).text()).replaceAll("\0", "").toLowerCase();
  const named = text.split(/[\r\n]+/).map((line) => line.trim().split(/\s/)[0]);
  const own = stem(header.name.toLowerCase());
  return [...named, ...named.map((word) => `${word}.hea`), ...[...ANNOTATIONS, ".dat"].map((suffix) => own + suffix)];
}

/** The files in groups, in the order of their names. */
export async function recordingsIn(files) {
  const sorted = [...files].sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  const byName = new Map(sorted.map((file) => [file.name.toLowerCase(), file]));
  const groupOf = new Map(sorted.map((file) => [file, [file]]));
  for (const header of sorted.filter(({ name }) => /\.hea$/i.test(name))) {
    for (const name of await companionsOf(header)) {
      const [group, other] = [groupOf.get(header), groupOf.get(byName.get(name))];
      if (!other || other === group) continue;
      group.push(...other);
      for (const file of other) groupOf.set(file, group);
    }
  }
  return [...new Set(groupOf.values())];
}
