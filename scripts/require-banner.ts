/** For esbuild's `banner`. CommonJS dependencies call `require` for Node's own modules, which an ES module doesn't have. */
export const REQUIRE_BANNER = {
  js: 'import{createRequire as __require}from"node:module";const require=__require(import.meta.url);',
};
