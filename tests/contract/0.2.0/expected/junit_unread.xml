<?xml version='1.0' encoding='utf-8'?>
<testsuites name="sdcli check" tests="61" failures="1" errors="1" skipped="1">
  <testsuite name="wider.csv" tests="60" failures="1" errors="0" skipped="1">
    <testcase classname="wider.csv" name="schema: order_id" />
    <testcase classname="wider.csv" name="schema: time" />
    <testcase classname="wider.csv" name="schema: store" />
    <testcase classname="wider.csv" name="schema: product" />
    <testcase classname="wider.csv" name="schema: quantity" />
    <testcase classname="wider.csv" name="schema: km" />
    <testcase classname="wider.csv" name="schema: minutes" />
    <testcase classname="wider.csv" name="schema: goods" />
    <testcase classname="wider.csv" name="schema: delivery" />
    <testcase classname="wider.csv" name="schema: tip" />
    <testcase classname="wider.csv" name="schema: total" />
    <testcase classname="wider.csv" name="schema: vat" />
    <testcase classname="wider.csv" name="schema: note">
      <failure message="The batch has 1 new column: 'note'." type="warn">The batch has 1 new column: 'note'.</failure>
    </testcase>
    <testcase classname="wider.csv" name="volume" />
    <testcase classname="wider.csv" name="blanks: order_id" />
    <testcase classname="wider.csv" name="blanks: time" />
    <testcase classname="wider.csv" name="blanks: store" />
    <testcase classname="wider.csv" name="blanks: product" />
    <testcase classname="wider.csv" name="blanks: quantity" />
    <testcase classname="wider.csv" name="blanks: km" />
    <testcase classname="wider.csv" name="blanks: minutes" />
    <testcase classname="wider.csv" name="blanks: goods" />
    <testcase classname="wider.csv" name="blanks: delivery" />
    <testcase classname="wider.csv" name="blanks: tip" />
    <testcase classname="wider.csv" name="blanks: total" />
    <testcase classname="wider.csv" name="blanks: vat" />
    <testcase classname="wider.csv" name="stuck: order_id" />
    <testcase classname="wider.csv" name="stuck: time" />
    <testcase classname="wider.csv" name="stuck: store" />
    <testcase classname="wider.csv" name="stuck: product" />
    <testcase classname="wider.csv" name="stuck: quantity" />
    <testcase classname="wider.csv" name="stuck: km" />
    <testcase classname="wider.csv" name="stuck: minutes" />
    <testcase classname="wider.csv" name="stuck: goods" />
    <testcase classname="wider.csv" name="stuck: delivery" />
    <testcase classname="wider.csv" name="stuck: tip" />
    <testcase classname="wider.csv" name="stuck: total" />
    <testcase classname="wider.csv" name="stuck: vat" />
    <testcase classname="wider.csv" name="values: quantity" />
    <testcase classname="wider.csv" name="values: km" />
    <testcase classname="wider.csv" name="values: minutes" />
    <testcase classname="wider.csv" name="values: goods" />
    <testcase classname="wider.csv" name="values: delivery" />
    <testcase classname="wider.csv" name="values: tip" />
    <testcase classname="wider.csv" name="values: total" />
    <testcase classname="wider.csv" name="values: vat" />
    <testcase classname="wider.csv" name="categories: store" />
    <testcase classname="wider.csv" name="categories: product" />
    <testcase classname="wider.csv" name="duplicates" />
    <testcase classname="wider.csv" name="rows: store" />
    <testcase classname="wider.csv" name="rows: product" />
    <testcase classname="wider.csv" name="rows: quantity" />
    <testcase classname="wider.csv" name="rows: km" />
    <testcase classname="wider.csv" name="rows: minutes" />
    <testcase classname="wider.csv" name="rows: goods" />
    <testcase classname="wider.csv" name="rows: delivery" />
    <testcase classname="wider.csv" name="rows: tip" />
    <testcase classname="wider.csv" name="rows: total" />
    <testcase classname="wider.csv" name="rows: vat" />
    <testcase classname="wider.csv" name="drift">
      <skipped message="Not run." />
    </testcase>
  </testsuite>
  <testsuite name="absent.csv" tests="1" failures="0" errors="1" skipped="0">
    <testcase classname="absent.csv" name="read">
      <error message="absent.csv: no such file. Check the path." />
    </testcase>
  </testsuite>
</testsuites>
