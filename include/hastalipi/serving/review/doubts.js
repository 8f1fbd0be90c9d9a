// Which words of a line's text are still the model's, and which of those are in doubt.

const DOUBTFUL = 0.8;
const MOST_CANDIDATES = 4;

/**
 * The words of a text as `{start, end, text}`, each with the `word` of the model's reading that it came from, if any.
 * They are matched by their longest common subsequence. A candidate that was taken still belongs to its word.
 */
export function matchedWords(text, words) {
  const tokens = [...text.matchAll(/\S+/g)].map(({ 0: own, index }) => ({
    start: index,
    end: index + own.length,
    text: own,
  }));
  const fits = (token, word) => word.text === token.text || word.candidates.some((each) => each.text === token.text);
  const longest = Array.from({ length: tokens.length + 1 }, () => new Uint16Array(words.length + 1));
  for (let i = tokens.length - 1; i >= 0; i--) {
    for (let j = words.length - 1; j >= 0; j--) {
      longest[i][j] = fits(tokens[i], words[j])
        ? longest[i + 1][j + 1] + 1
        : Math.max(longest[i + 1][j], longest[i][j + 1]);
    }
  }
  for (let i = 0, j = 0; i < tokens.length && j < words.length;) {
    if (fits(tokens[i], words[j])) tokens[i++].word = words[j++];
    else if (longest[i + 1][j] >= longest[i][j + 1]) i++;
    else j++;
  }
  return tokens;
}

export function isDoubtful({ text, word }) {
  return word?.text === text && word.confidence < DOUBTFUL;
}

/** What else the model thought a word might be, the likeliest first. */
export function otherReadings(token) {
  const texts = token?.word?.candidates.map((candidate) => candidate.text) ?? [];
  return texts.filter((text) => text && text !== token.text).slice(0, MOST_CANDIDATES);
}
