// Sorts TypeDoc's reflections into a page for each kind of value that users hold. Each page is a module.
const { DeclarationReflection, ReflectionKind } = require("typedoc");

/** Exports whose members fill a page, as those of each view with a description do. */
const OWN_PAGE = ["Database", "Collection", "Scope", "Pipeline", "Cursor", "Feed", "Check"];

/** The package's other entries, each of which is a namespace here. */
const ENTRY_PAGES = { testing: "Testing", jobs: "Jobs" };

const OPTIONS = /Options$|^(Descriptor|HookChoice|PluginSpec|Store)$/;

function arrangePages(project) {
  const [exported, views] = ["poutine", "views"].map((name) => project.getChildByName([name]).children);
  const entries = exported.filter(({ name }) => Object.hasOwn(ENTRY_PAGES, name));
  const isReplaced = ({ name }) => views.some((view) => view.name === name);
  const pages = new Map();
  const place = (title, reflections) => {
    if (!pages.has(title)) {
      pages.set(title, new DeclarationReflection(title, ReflectionKind.Module, project));
      project.registerReflection(pages.get(title), undefined, undefined);
    }
    const page = pages.get(title);
    for (const reflection of reflections.filter(isPublic)) page.addChild(Object.assign(reflection, { parent: page }));
    return page;
  };

  joinConfigure(exported);
  const pageViews = views.filter((view) => view.comment?.summary.length > 0);
  for (const view of views.filter((one) => !pageViews.includes(one)))
    view.comment = exported.find(({ name }) => name === view.name).comment;
  for (const entry of entries) place(ENTRY_PAGES[entry.name], entry.children);
  for (const reflection of [...exported.filter((one) => !entries.includes(one) && !isReplaced(one)), ...views]) {
    const title = sharedPageOf(reflection, pageViews);
    if (title) place(title, [reflection]);
    else place(reflection.name, reflection.children).comment = reflection.comment;
  }
  for (const page of pages.values()) page.children.sort((a, b) => a.name.localeCompare(b.name, "en"));
  project.children = project.childrenIncludingDocuments = [...pages.values()];
  return project;
}

function sharedPageOf(reflection, pageViews) {
  const { name } = reflection;
  if (OPTIONS.test(name)) return "Options";
  if (OWN_PAGE.includes(name) || pageViews.includes(reflection)) return undefined;
  if (name.includes("Operators")) return "Operators";
  if (reflection.kindOf(ReflectionKind.Class) || name === "ErrorCode") return "Errors";
  return /^[a-z]/.test(name) ? "Functions" : "Types";
}

/** A name that starts with "~" carries a type, and is not there at run time. */
function isPublic({ name }) {
  return !/^~|^(prototype|constructor)$/.test(name);
}

/** `configure` is a function with properties, whose calls are those of its type. */
function joinConfigure(exported) {
  const type = exported.find(({ name }) => name === "Configure");
  const [value] = exported.splice(
    exported.findIndex(({ name }) => name === "configure"),
    1,
  );
  Object.assign(type, { name: "configure", comment: value.comment });
}

module.exports = { arrangePages, isPublic };
