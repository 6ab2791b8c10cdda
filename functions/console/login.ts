/** What the handler and the page agree on about signing in through an identity provider. */
import type { ServiceSettings } from "../rules/settings/settings.ts";

export type Login = NonNullable<ServiceSettings["consoleLogin"]>;

/** The redirect URI's path, which deployments register with their provider. */
export const CALLBACK_PATH = "/console/callback";

/** The id of the element that carries the `consoleLogin` setting to the page. */
export const LOGIN_ELEMENT = "login";
