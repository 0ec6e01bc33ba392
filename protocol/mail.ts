/** The mail addresses that users may give themselves. Nothing verifies them, yet apps believe them. */

const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const LABEL = "[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?";
const FORM = new RegExp(`^(?=[^@]{1,64}@)${ATOM}(?:\\.${ATOM})*@${LABEL}(?:\\.${LABEL})*$`, "i");
const MAX_LENGTH = 254;

/** RFC 2142, with its lists' "-request" boxes, and the others to which certificate authorities write. */
const ROLES = new Set(
  (
    "info marketing sales support abuse noc security postmaster hostmaster usenet news webmaster www uucp ftp " +
    "admin administrator root mailer-daemon"
  ).split(" "),
);

export function isMailAddress(text: string): boolean {
  return text.length <= MAX_LENGTH && FORM.test(text);
}

export function ownMailProblem(address: string): string | undefined {
  if (!isMailAddress(address)) return "that is not an email address; it should look like name@example.com";
  const box = address.toLowerCase().split(/[+@]/, 1).join();
  const isRole = ROLES.has(box) || box.endsWith("-request");
  return isRole ? "that email address belongs to a role, such as postmaster, so only an admin can set it" : undefined;
}
