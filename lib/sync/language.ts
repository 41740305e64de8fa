import { warnOnce } from "../config/warning";
import { allFields } from "../schema/field";
import { isWithin, parentsOf } from "../values/paths";
import type { Described } from "./described";
import type { NamedIndex } from "./indexes";

/** A text index reads a key called `language` as the language of the text beside it and below it. */
export function warnOfLanguageFields(models: readonly Described[], indexes: readonly NamedIndex[]): void {
  for (const { keys, weights = {}, name, language_override } of indexes) {
    const texts = [...keys].flatMap(([path, kind]) => (kind === "text" ? [path] : []));
    if (texts.length === 0 || language_override !== undefined) continue;
    const indexed = [...texts, ...Object.keys(weights)];
    const isRead = (holder: string): boolean =>
      holder === "" || indexed.some((text) => text === "$**" || isWithin(text, holder));
    for (const { fields, settings } of models.flatMap((model) => model.variants?.all ?? model)) {
      for (const { field, path } of allFields(fields)) {
        if (field.key !== "language" || !isRead(parentsOf(path).at(-1) ?? "")) continue;
        warnOnce(
          "POUTINE_LANGUAGE_FIELD",
          `The text index ${name} of "${settings.collection}" reads the field "${path}" as the language of the row's text. ` +
            `MongoDB then refuses a value such as "en-US", and a search can miss a row in another language. ` +
            `Give the index language_override: "text_language", or language_override: "language" if that is meant.`,
        );
      }
    }
  }
}
