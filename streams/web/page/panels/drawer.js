// The drawer, which shows one panel at a time, and the tools that open it.

import { byId } from "../elements.js";

export class Drawer {
  /** The id of the open panel, or null. */
  panel = null;
  #opener = null;

  constructor(onChange) {
    this.onChange = onChange;
    for (const button of byId("tools").children) {
      const panel = button.getAttribute("aria-controls");
      Object.assign(button, { ariaExpanded: "false", onclick: () => this.open(this.panel === panel ? null : panel) });
    }
    byId("close-drawer").onclick = () => this.open(null);
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.panel && this.open(null));
  }

  /** Open a panel, or with null close the drawer. The keyboard's focus goes into it, and later back. */
  open(panel) {
    if (!byId("drawer").contains(document.activeElement)) this.#opener = document.activeElement;
    this.panel = panel;
    byId("drawer").hidden = !panel;
    for (const section of byId("drawer").querySelectorAll("section")) section.hidden = section.id !== panel;
    for (const button of byId("tools").children) button.ariaExpanded = String(button.getAttribute("aria-controls") === panel);
    (panel ? byId(panel) : this.#opener)?.focus();
    this.onChange();
  }
}
