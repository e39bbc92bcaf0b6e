// What the scripts of the pages have in common. Text only ever enters a page as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return made;
}

/** Show a message in this element, or hide the element if there is none. */
export function tell(target, text) {
  if (target.textContent !== (text ?? "")) target.textContent = text ?? "";
  target.hidden = !text;
}

/** The response, or an error with the server's own cause. `status` is missing if it never answered. */
export async function request(address, options = {}) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error("The service does not answer. Check that rig serve is running.");
  }
  if (response.ok) return response;
  if (response.status === 401) location.reload();
  const cause = await response.json().then((body) => body.detail, () => null);
  throw Object.assign(new Error(cause ?? `The service answered ${response.status}.`), { status: response.status });
}

export const get = async (address) => (await request(address, { signal: AbortSignal.timeout(30000) })).json();

export async function post(address, body = {}) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await request(address, { method: "POST", ...(body instanceof FormData ? { body } : json) });
  return response.status === 204 ? null : response.json();
}

/** HTML that the server rendered, as a document. */
export async function rendered(address) {
  return new DOMParser().parseFromString(await (await request(address)).text(), "text/html");
}

/** The service words its advice for a command line. `place` is where this page has the parameters. */
export const withoutFlags = (text, place) => text.replace(/Add --param \w+=VALUE/, `Give it under “${place}”`);

/** A field for each parameter of a plan. One that is left empty keeps its default. */
export function parameterFields(plan, values = {}) {
  return Object.entries(plan.parameters).map(([name, { default: usual, required, about }]) => {
    const placeholder = required ? "Required" : usual === null ? "" : String(usual);
    const input = element("input", { value: values[name] ?? "", placeholder, autocomplete: "off" });
    input.dataset.parameter = name;
    return element("label", { title: about }, name, input);
  });
}

export function parameterValues(root) {
  const filled = [...root.querySelectorAll("[data-parameter]")].filter((input) => input.value.trim());
  return Object.fromEntries(filled.map((input) => [input.dataset.parameter, input.value.trim()]));
}
