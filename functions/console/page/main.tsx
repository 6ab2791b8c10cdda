import { render } from "preact";
import { CALLBACK_PATH } from "../login.ts";
import { App } from "./app.tsx";
import { returnFromProvider } from "./session/provider.ts";
import { resume } from "./session/session.ts";
import { joinOtherTabs } from "./session/tabs.ts";

// A page that Back restores from memory would still hold a session that has since been signed out of.
addEventListener("pageshow", ({ persisted }) => persisted && resume());

void (location.pathname === CALLBACK_PATH ? returnFromProvider() : resume());
joinOtherTabs();
render(<App />, document.body.appendChild(document.createElement("div")));
