<routes>
  <vType id="car"/>
  <vType id="bus" vClass="bus"/>
  <flow id="bus" type="bus" from="A1B1" to="E2F2" via="C1C2" begin="0" end="200" period="60"/>
  <flow id="east" type="car" from="A0B0" to="F2F3" begin="0" end="160" period="14"/>
  <flow id="west" type="car" from="F2E2" to="A1A0" begin="4" end="160" period="16"/>
  <flow id="south" type="car" from="B3B2" to="E0F0" begin="30" end="150" period="12"/>
  <flow id="north" type="car" from="D0D1" to="B3A3" begin="50" end="130" period="9"/>
</routes>
