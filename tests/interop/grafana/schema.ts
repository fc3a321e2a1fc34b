// Grafana's own types, tightened where they allow anything: panel options, overrides and queries.
import type * as grafana from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as timeline from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as series from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

/** A type as JSON spells it: each string enum becomes the union of its values. */
type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

type Standard = Omit<grafana.FieldConfig, "custom">;

type Property<Fields, Prefix extends string> = {
  [K in keyof Fields & string]: { id: `${Prefix}${K}`; value: Fields[K] };
}[keyof Fields & string];

// The package has no type for a Prometheus query.
interface Query extends grafana.DataQuery {
  expr: string;
  legendFormat?: string;
  instant?: boolean;
  range?: boolean;
  format?: "table";
}

interface Panel<Type, Options, Custom> extends Omit<grafana.Panel, "type" | "options" | "fieldConfig" | "targets"> {
  type: Type;
  options: Options;
  targets: Query[];
  fieldConfig: {
    defaults: Standard & { custom?: Custom };
    overrides: {
      matcher: { id: "byName" | "byRegexp"; options: string };
      properties: (Property<Standard, ""> | Property<Custom, "custom.">)[];
    }[];
  };
}

export type Dashboard = Json<
  Omit<grafana.Dashboard, "panels"> & {
    panels: (
      | grafana.RowPanel
      | Panel<"stat", stat.Options, Record<never, never>>
      | Panel<"state-timeline", timeline.Options, timeline.FieldConfig>
      | Panel<"table", table.Options, table.FieldConfig>
      | Panel<"timeseries", series.Options, series.FieldConfig>
    )[];
  }
>;
