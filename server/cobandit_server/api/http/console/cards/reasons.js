// The model's names for its reasons, in an owner's words.

const WORDS = new Map([
  ["first score", "how likely events make it that they want it"],
  ["popular", "how popular it is"],
  ["trending", "whether it is trending"],
  ["had before", "whether they have had it"],
  ["has it often", "how often they have it"],
  ["goes with the page", "how it goes with the page"],
  ["goes with recent history", "how it goes with what they had lately"],
  ["suits their taste", "how it suits their taste"],
  ["has like features", "how like their other choices it is"],
  ["little known", "how little is known of it"],
  ["ignored", "whether they have passed it over"],
  ["ignored often", "how often they have passed it over"],
  ["ignored, but had before", "whether they had it, but now pass it over"],
  ["length of history", "how much they have done"],
  ["on a page", "whether they are on a product's page"],
  ["on trial", "whether it is being tried out"],
]);

/** Of one feature, or of a pair. @param {string} reason */
export const inWords = (reason) => reason.split(" × ").map(featureInWords).join(", together with ");

/** @param {string} label */
function featureInWords(label) {
  const [, signal] = /^signal: (.*)/.exec(label) ?? [];
  if (signal) return WORDS.get(signal) ?? signal;
  if (label.startsWith("id:")) return "its own record";
  if (label.startsWith("(")) return label; // such as "(all others)"
  const [, no, context, field, value] = /^(no )?(context\.)?([^=]*)(?:=(.*))?$/s.exec(label) ?? [];
  const subject = `${context || field === "task" ? "the" : "its"} ${field}`;
  return value === undefined ? subject : `${subject} ${no ? "not being" : "being"} ${value}`;
}
