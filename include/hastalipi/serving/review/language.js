// The language of the page, and texts, numbers and dates in it.

import { STRINGS } from "./strings.js";

const LOCALES = { en: "en-GB", bn: "bn-BD" };

export let language = localStorage.getItem("language") ?? (navigator.language.startsWith("bn") ? "bn" : "en");

export function switchLanguage() {
  language = language === "bn" ? "en" : "bn";
  localStorage.setItem("language", language);
}

export const number = (value) => value.toLocaleString(LOCALES[language]);
export const date = (time) => new Date(time).toLocaleDateString(LOCALES[language], { dateStyle: "medium" });
export const moment = (time) =>
  new Date(time).toLocaleString(LOCALES[language], { dateStyle: "medium", timeStyle: "short" });

/** A share as a percentage. It is rounded down, so that 100% means all. */
export const percent = (share) => `${number(Math.floor(100 * share))}%`;

/** The text with a key. `{name}` stands for a value, and `{name|page|pages}` for the form that suits its number. */
export function t(key, values = {}) {
  return STRINGS[key][language === "bn" ? 1 : 0].replace(/\{(\w+)(?:\|(.*?)\|(.*?))?\}/g, (_, name, one, many) => {
    if (one !== undefined) return values[name] === 1 ? one : many;
    return typeof values[name] === "number" ? number(values[name]) : values[name];
  });
}

// The server writes in English. These are the causes that a person can put right, by the words that give them away.
const CAUSES = [
  [/lone (vowel )?sign/, "causeLoneSign"],
  [/was not read/, "causeUnreadWord"],
  [/control character/, "causeControl"],
  [/Bijoy|mojibake/, "causeEncoding"],
  [/not a JPEG/, "causeNoImage"],
  [/needs a password/, "causePassword"],
  [/(image|PDF) is damaged|it is empty/, "causeDamaged"],
  [/more than \d+ pages/, "causeTooLong"],
  [/larger than the limit/, "causeTooLarge"],
  [/store cannot be used/, "causeStore"],
  [/back of a sheet/, "causeBack"],
  [/writing is too small/, "causeSmall"],
  [/looks blurred/, "causeBlurred"],
  [/may not be Bangla/, "causeHard"],
  [/stand as U\+FFFD/, "causeForeign"],
  [/gave no text/, "causeUnread"],
  [/No table was found/, "causeNoTable"],
];

/** A sentence of the server's in the page's language. One that has no translation is quoted in English. */
export function translated(sentence) {
  if (language === "en") return sentence;
  const cause = CAUSES.find(([pattern]) => pattern.test(sentence));
  return cause ? t(cause[1]) : t("serverSays", { sentence });
}
