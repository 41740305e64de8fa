// ESLint no longer reads .eslintrc.json, so this hands it over.
const { FlatCompat } = require("@eslint/eslintrc");
const js = require("@eslint/js");
const settings = require("./.eslintrc.json");

const compat = new FlatCompat({ baseDirectory: __dirname, recommendedConfig: js.configs.recommended });

module.exports = compat.config(settings);
