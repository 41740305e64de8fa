// One short section for each member. The default has a section for each overload, with tables of its type parameters.
const { ReflectionKind } = require("typedoc");
const { MarkdownTheme, MarkdownThemeContext } = require("typedoc-plugin-markdown");
const { describeCall } = require("./calls.cjs");
const { isPublic } = require("./pages.cjs");

const NOTICE = "<!-- Generated from the doc comments in lib/ by `npm run reference`. -->";
const LINKED_PAGES = ["Options", "Types", "Testing", "Jobs", "Errors"];
/** Types that most signatures mention, or that only carry something for the compiler. */
const UNLINKED = ["AnyModel", "Callback", "Inserted", "OrFail", "Projected", "Stored"];
/** A longer type is made for the compiler, and not for a reader. */
const LONGEST_TYPE = 130;

const code = (text) => (text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``);
const paragraphs = (...parts) => parts.flat().filter(Boolean).join("\n\n");
const row = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|").replace(/\s*\n\s*/g, " ")).join(" | ")} |`;
const table = (heads, rows) =>
  rows.length > 0 && [row(heads), row(heads.map(() => "---")), ...rows.map(row)].join("\n");
const isCall = (member) => member.signatures !== undefined;
/** A method that is declared in several parts of an intersection comes as a property. */
const signaturesOf = (member) =>
  member.signatures ?? (member.kindOf(ReflectionKind.Property) ? member.type.declaration?.signatures : undefined) ?? [];

class CompactContext extends MarkdownThemeContext {
  render({ model }) {
    if (model.isProject()) return paragraphs(NOTICE, this.helpers.getCommentParts(model.readme));
    return paragraphs(
      NOTICE,
      `# ${model.name}`,
      "[Reference](README.md)",
      this.#comment(model.comment),
      model.children.map((member) => this.#link(member)).join(" · "),
      model.children.flatMap((member) => this.#section(member, "##", member.name)),
    );
  }

  #section(member, heading, name) {
    const children = (member.children ?? []).filter(isPublic).filter((child) => !this.#isListedInBase(child));
    return [
      `${heading} ${code(name)}`,
      this.#comment(member.comment),
      this.#bases(member),
      member.kindOf(ReflectionKind.TypeAlias) && this.#values(member),
      ...this.#overloads(member, name),
      table(
        ["Property", "Type", "Description"],
        children
          .filter((child) => !isCall(child))
          .map((child) => [
            code(child.name + (child.flags.isOptional ? "?" : "")),
            this.#type(child),
            this.#summary(child.comment ?? child.getSignature?.comment),
          ]),
      ),
      ...children.filter(isCall).flatMap((child) => this.#section(child, `${heading}#`, `${name}.${child.name}`)),
    ];
  }

  /** An overload with no comment of its own belongs to the one before it. */
  #overloads(member, name) {
    const groups = new Map();
    let text;
    for (const signature of signaturesOf(member)) {
      text = this.#comment(signature.comment) || text;
      groups.set(text, [...(groups.get(text) ?? []), signature]);
    }
    return [...groups].flatMap(([comment, signatures]) => {
      const { forms, options, mentions } = describeCall(signatures);
      const links = mentions.filter((type) => !UNLINKED.includes(type)).flatMap((type) => this.#linkTo(type) ?? []);
      return [
        !name.startsWith("[") && forms.map((form) => code(`${name}(${form.join(", ")})`)).join(", "),
        !(member.kindOf(ReflectionKind.Property) && member.comment) && comment,
        table(
          ["Option", "Description"],
          options.map((option) => [code(option.name), option.text]),
        ),
        links.length > 0 && `See ${links.join(", ")}.`,
      ];
    });
  }

  #comment(comment) {
    if (!comment) return "";
    const contents = (tag) => comment.getTags(tag).map(({ content }) => this.helpers.getCommentParts(content));
    const throws = comment.getTags("@throws").map(({ typeAnnotation }, index) => {
      const type = typeAnnotation?.slice(1, -1);
      return `Throws ${this.#linkTo(type) ?? code(type)} ${contents("@throws")[index]}`;
    });
    return paragraphs(this.#summary(comment), contents("@example"), throws);
  }

  #summary(comment) {
    return comment ? this.helpers.getCommentParts(comment.summary) : "";
  }

  #type(member) {
    const type = member.type ?? member.getSignature?.type;
    const types = (type.type === "union" ? type.types : [type]).map(String);
    const text = types.filter((one) => one !== "undefined" || !member.flags.isOptional).join(" | ");
    return text.length > LONGEST_TYPE ? "" : code(text);
  }

  #values({ type }) {
    const isList = type?.type === "union" && type.types.every((one) => one.type === "literal");
    return isList && `One of ${type.types.map((one) => code(String(one))).join(", ")}.`;
  }

  #bases(member) {
    const links = (member.extendedTypes ?? []).flatMap(({ name }) => this.#linkTo(name) ?? []);
    return links.length > 0 && `Has the members of ${links.join(" and ")} too.`;
  }

  #isListedInBase(child) {
    const bases = (child.parent.extendedTypes ?? []).flatMap(({ name }) => this.#find(name) ?? []);
    return child.inheritedFrom !== undefined && bases.some((base) => base.getChildByName([child.name]));
  }

  #find(name) {
    const pages = this.page.project.children.filter((page) => LINKED_PAGES.includes(page.name));
    return pages.flatMap((page) => page.children).find((member) => member.name === name);
  }

  #linkTo(name) {
    const member = this.#find(name);
    return member && this.#link(member);
  }

  /** The anchor is the one that GitHub makes of the heading. No two members of a page differ only in case. */
  #link(member) {
    const file = member.parent === this.page.model ? "" : `${member.parent.name}.md`;
    return `[${code(member.name)}](${file}#${member.name.toLowerCase().replace(/[^\w-]/g, "")})`;
  }
}

class CompactTheme extends MarkdownTheme {
  getRenderContext(page) {
    return new CompactContext(this, page, this.application.options);
  }

  indexTemplate = (page) => this.getRenderContext(page).render(page);
  reflectionTemplate = this.indexTemplate;
}

module.exports = { CompactTheme };
