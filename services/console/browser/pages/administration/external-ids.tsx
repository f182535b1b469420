import type { VNode } from 'preact';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { TableCard } from '../../ui/table.tsx';

interface Reservation {
  readonly kind: string;
  readonly id: string;
  readonly device: string;
  readonly inUse: boolean;
}

export function ExternalIds(): VNode {
  return (
    <TableCard
      title="External ids"
      query={useQuery<Reservation[]>('ListExternalIds', {}, { everyMs: 10_000 })}
      empty="No id is reserved. A device reserves its asset or SAP number under “External ids” in its settings."
      columns={{
        System: ({ kind }) => kind,
        Id: ({ id }) => id,
        Device: ({ device }) => device,
        State: ({ inUse }) => (inUse ? 'In use' : 'Reserved only'),
        Actions: ({ kind, id, device }) => (
          <CommandButton
            text="Release"
            title={`Release ${kind} ${id}`}
            command="ReleaseExternalId"
            fixed={{ kind, id }}
          >
            <p>The next generation may then give it to a device other than {device}.</p>
          </CommandButton>
        ),
      }}
    />
  );
}
