// Building elements. Text only ever goes in as text nodes, so names and ids cannot become markup.

export const byId = (id) => document.getElementById(id);

export function element(name, properties = {}, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

export function svg(name, attributes = {}) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [attribute, value] of Object.entries(attributes)) node.setAttribute(attribute, value);
  return node;
}

export const note = (text) => element("span", { className: "note" }, text);

/** Give `list` these children, keeping its scroll position and the keyboard's focus. */
export function arrange(list, wanted) {
  if (wanted.length === list.children.length && wanted.every((row, i) => row === list.children[i])) return;
  const [focused, scrolled] = [document.activeElement, list.scrollTop];
  list.replaceChildren(...wanted);
  list.scrollTop = scrolled;
  if (wanted.includes(focused)) focused.focus({ preventScroll: true });
}

export function coloured(node, label) {
  node.style.setProperty("--colour", label.colour);
  node.style.setProperty("--on-colour", label.ink);
  return node;
}

export const badge = (label) => coloured(element("span", { className: "badge", title: label.name }, label.mark), label);

/** A label's badge and name. */
export function tag(label) {
  const name = element("bdi", { title: label.name }, label.name);
  return coloured(element("span", { className: "tag" }, badge(label), name), label);
}

/** Set the text only if it differs, so that a screen reader announces real changes alone. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Fill a group of buttons or a select from [value, text] pairs. They are made anew only if those
 * differ, but `choose` is always the latest, since it may hold what was true when it was made. */
export function offer(control, choices, chosen, choose) {
  const isSelect = control instanceof HTMLSelectElement;
  const signature = JSON.stringify(choices);
  if (control.dataset.choices !== signature) {
    control.dataset.choices = signature;
    control.replaceChildren(...choices.map(([, text]) => element(isSelect ? "option" : "button", {}, text)));
  }
  if (isSelect) control.onchange = () => choose(choices[control.selectedIndex][0]);
  else [...control.children].forEach((button, i) => (button.onclick = () => choose(choices[i][0])));
  const place = choices.findIndex(([value]) => value === chosen);
  if (!isSelect) [...control.children].forEach((button, i) => (button.ariaPressed = i === place));
  else if (control.selectedIndex !== place) control.selectedIndex = place;
}

/** A cleared 2D context that draws in CSS pixels at the screen's full resolution. */
export function freshContext(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) =>
    Math.round(side * devicePixelRatio),
  );
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}
