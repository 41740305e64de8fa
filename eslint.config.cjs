// ESLint no longer reads .eslintrc.json, so this hands it over.
const { FlatCompat } = require("@eslint/eslintrc");
const js = require("@eslint/js");
const { createNodeResolver } = require("eslint-plugin-import-x");
const settings = require("./.eslintrc.json");

const compat = new FlatCompat({ baseDirectory: __dirname, recommendedConfig: js.configs.recommended });

// A resolver is an object, which JSON cannot hold.
const resolver = createNodeResolver({ extensions: settings.settings["import-x/extensions"] });

module.exports = [...compat.config(settings), { settings: { "import-x/resolver-next": [resolver] } }];
