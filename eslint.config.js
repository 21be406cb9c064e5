import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

const CONSOLE = "server/cobandit_server/api/http/console/**/*.js";
const CLIENT = "clients/js/src/**/*.js";

export default defineConfig(
  globalIgnores([".*/", "**/*.min.js"]),
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "smart"], "no-var": "error", "prefer-const": "error" } },
  { files: [CONSOLE], languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } } },
  { files: [CLIENT], languageOptions: { globals: globals["shared-node-browser"] } },
  { ignores: [CONSOLE, CLIENT], languageOptions: { globals: globals.nodeBuiltin } },
);
