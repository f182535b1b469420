import type { VNode } from 'preact';
import { asMap } from '../../../../../libs/plant/schema/document.ts';
import { go, href } from '../../shell/route.ts';
import { formatKeys, formatValue } from '../../ui/format.ts';
import { Button, Card, Loaded } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { RemoveButton } from '../configuration/buttons.tsx';
import { type Place, type ScriptHome, useScriptHome } from './script-home.ts';

export function ScriptTable({ place, home }: { readonly place: Place; readonly home: ScriptHome }): VNode {
  const isShared = Object.keys(place).length === 0;
  const add = (
    <Button needs="UpdateDraft" onClick={() => go('script', place)}>
      Add a script
    </Button>
  );
  return (
    <Card title={isShared ? 'Shared scripts' : 'Scripts'} actions={add}>
      <Table
        rows={Object.entries(home.scripts).map(([name, keys]) => ({ name, keys: asMap(keys) }))}
        pageSize={25}
        empty={
          isShared
            ? "There is no shared script. A device's or template's own are on its page."
            : 'It has no scripts of its own.'
        }
        columns={{
          Name: ({ name }) => <a href={href('script', { ...place, name })}>{name}</a>,
          Description: ({ keys }) => formatValue(keys.description ?? ''),
          Runs: ({ keys: { every, onChange, onAlarm, api } }) => formatKeys({ every, onChange, onAlarm, api }),
          Actions: ({ name }) => <RemoveButton what={`the script ${name}`} remove={() => home.remove(name)} />,
        }}
      />
    </Card>
  );
}

export function SharedScripts(): VNode {
  return <Loaded query={useScriptHome({})}>{(home) => <ScriptTable place={{}} home={home} />}</Loaded>;
}
