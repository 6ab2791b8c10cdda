/** How Pulumi's dynamic provider host finds this package, and a provider's settings. */

/** A `Provider`'s settings reach the host just as stack config does, so a namespace of their own tells them apart. */
export const PROVIDER_NAMESPACE = "keyward-provider";

/**
 * Every resource's `__provider`. It is stored in state, so it must never change. It looks for the package from the
 * program's folder, which also finds a checkout by its own name, and then from Pulumi's install, which finds it where
 * pnpm keeps an indirect dependency.
 */
export const LOADER: string =
  'exports.handler=()=>{const n="keyward/provider";let p;' +
  'try{p=require("module").createRequire(process.cwd()+"/").resolve(n)}catch{return require.main.require(n).provider}' +
  "return require(p).provider}";
