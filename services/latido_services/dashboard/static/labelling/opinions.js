// What the readers said of a case, for its adjudicator.

const element = (tag, className, ...children) => {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
};

export function findingOf({ rhythm, coupling, repetitive }, words) {
  return words.answer[rhythm ?? `${coupling}_${repetitive}`] ?? words.answer[[coupling, repetitive].includes("unsure") ? "unsure" : "unreadable"];
}

export function showOpinions({ doubts, opinions, subject }, { names, fields }, words) {
  const items = opinions.map(({ author, source, is_repeat: isRepeat, answer }) => {
    const role = words.source[isRepeat ? "repeat" : source];
    const details = fields.filter((field) => answer[field]).map((field) => `${words.field[field]}: ${words.choice[`${field}_${answer[field]}`]}`);
    return element(
      "li",
      "",
      element("strong", "", findingOf(answer, words)),
      element("span", "muted", (names[author] ?? author) + (role ? ` (${role})` : "")),
      ...details.map((detail) => element("span", "muted", detail)),
      ...(answer.notes ? [element("q", "", answer.notes)] : []),
    );
  });
  const link = Object.assign(element("a", "", words.desk.recording), { href: `/recordings/${subject.recording_id}#t=${Math.floor(subject.start_s)}`, target: "_blank" });
  const badges = doubts.flatMap((doubt) => [element("span", "badge review", words.doubt[doubt]), " "]);
  document.getElementById("opinions").replaceChildren(...badges, element("ul", "", ...items), link);
}
