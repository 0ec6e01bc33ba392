/** What users see of outside providers. */
import type { VNode } from "preact";
import type { OwnResponse } from "../../protocol/own-operations.js";
import { type Frame, Layout } from "./layout.js";
import { Card, CurrentPassword, RemovableRow } from "./parts.js";

export function NotLinkedPage({ frame, next }: { frame: Frame; next?: string }): VNode {
  return (
    <Layout frame={frame} title="That account is not linked">
      <Card>
        <p>
          Nobody here has linked it, so it cannot log you in. Log in with your password once, and link it on your
          profile, under Outside accounts. If you have no account here, ask an admin for an invitation.
        </p>
        <a class="button" href={frame.site.path("/login", { next })}>
          Log in with your password
        </a>
      </Card>
    </Layout>
  );
}

export function IdentitiesCard({
  frame,
  dn,
  identities,
}: {
  frame: Frame;
  dn: string;
  identities: OwnResponse<"listIdentities">;
}): VNode | null {
  if (identities.length === 0) return null;
  const pathOf = (name: string, step: string): string => frame.site.path(`/providers/${name}/${step}`);
  const open = identities.filter(({ linkedAs }) => linkedAs === undefined);
  const rows = identities.flatMap(({ name, label, linkedAs }) =>
    linkedAs === undefined ? (
      []
    ) : (
      <RemovableRow
        title={label}
        action={{ path: pathOf(name, "unlink"), verb: "Unlink", name: "provider", value: name }}
      >
        <small>
          <bdi>{linkedAs}</bdi> · After unlinking, you need your password to log in.
        </small>
      </RemovableRow>
    ),
  );
  return (
    <Card title="Outside accounts" lead="An account that you link logs you in without your password.">
      {rows.length > 0 && <ul class="rows">{rows}</ul>}
      {open.length > 0 && (
        <form class="narrow" method="post">
          <CurrentPassword label="Your password" name="password" dn={dn} />
          <div class="inline">
            {open.map(({ name, label }) => (
              <button class="quiet" formaction={pathOf(name, "link")}>
                Link {label}
              </button>
            ))}
          </div>
        </form>
      )}
    </Card>
  );
}
