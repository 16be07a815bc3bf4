// Pages describe what they want with h(), and draw() changes only what differs. Text is never parsed as HTML.

/** `h("td.number", {title: "…"}, child, …)`. The attributes are optional, and empty children are left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const hasAttributes = children[0]?.constructor === Object;
  const { class: more = [], style = {}, ...attributes } = hasAttributes ? children.shift() : {};
  const node = document.createElement(tag || "div");
  node.classList.add(...[classes, more].flat().filter(Boolean));
  for (const [name, value] of Object.entries(style)) node.style.setProperty(name, value);
  for (const [name, value] of Object.entries(attributes)) if (value) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/** Keeps the nodes that stay, and with them scrolling, focus, selection and a tap that is under way. */
export function draw(parent, wanted) {
  const nodes = [wanted].flat(Infinity).filter(Boolean);
  nodes.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (!old.isEqualNode(node)) change(old, node);
  });
  while (parent.childNodes.length > nodes.length) parent.lastChild.remove();
}

function change(old, node) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = node.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) {
    // The content security policy forbids the style attribute, but not the same through the object model.
    if (name === "style") old.style.cssText = value;
    else if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  draw(old, [...node.childNodes]);
}
