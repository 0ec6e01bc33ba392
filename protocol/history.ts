/** What a user's history holds. */
import { z } from "zod";

/** Each completes a line in a list of what has happened to an account. */
const EVENT_WORDS = {
  login: "Logged in",
  "app-login": "Logged in to an app",
  "refused-login": "A login was refused",
  "refused-code": "The right password came with a wrong code",
  password: "The password was changed",
  "factor-added": "A second factor was set up",
  "factor-removed": "The second factor was removed",
  "recovery-code": "A recovery code was used",
  linked: "An outside account was linked",
  unlinked: "An outside account was unlinked",
  mail: "The mail address was changed",
  "ssh-keys": "The SSH keys were changed",
  "app-password-added": "An app password was created",
  "app-password-removed": "An app password was revoked",
} as const;
export type EventType = keyof typeof EVENT_WORDS;

export const happening = z.object({
  type: z.enum(Object.keys(EVENT_WORDS) as [EventType, ...EventType[]]),
  address: z.string().optional(),
  browser: z.string().optional(),
  by: z.string().optional().describe("Who did it, if not the user."),
  name: z.string().optional().describe("Of an app password, an app or an outside provider."),
  count: z.int().optional().describe("How many refusals this stands for."),
});

export function describeEvent({ type, name, by, count = 1 }: z.infer<typeof happening>): string {
  return [EVENT_WORDS[type], name && `(${name})`, by && `by ${by}`, count > 1 && `${count} times`]
    .filter(Boolean)
    .join(" ");
}
